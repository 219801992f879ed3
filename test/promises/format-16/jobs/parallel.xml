<!-- Stored with one flow ended, and the partitions of the other half done. -->
<job id="parallel" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <split id="both">
    <flow id="whole">
      <step id="early">
        <chunk item-count="2">
          <reader ref="csvReader">
            <properties><property name="path" value="#{systemProperties['folder']}/input.csv"/></properties>
          </reader>
          <processor ref="Tag"/>
          <writer ref="postgresWriter">
            <properties><property name="table" value="spread"/></properties>
          </writer>
        </chunk>
      </step>
    </flow>
    <flow id="parted">
      <step id="late">
        <chunk item-count="2">
          <reader ref="csvReader">
            <properties><property name="path" value="#{systemProperties['folder']}/input.csv"/></properties>
          </reader>
          <processor ref="FailAt"/>
          <writer ref="postgresWriter">
            <properties><property name="table" value="spread"/></properties>
          </writer>
        </chunk>
        <partition><plan partitions="2"/></partition>
      </step>
    </flow>
  </split>
</job>
