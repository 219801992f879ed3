<!-- Stored with rows in its staging table. -->
<job id="replace" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="load">
    <properties><property name="batchwright.rateLimit" value="1000/s"/></properties>
    <chunk item-count="2">
      <reader ref="csvReader">
        <properties><property name="path" value="#{systemProperties['folder']}/input.csv"/></properties>
      </reader>
      <processor ref="Sum"/>
      <writer ref="postgresWriter">
        <properties>
          <property name="table" value="replaced"/>
          <property name="mode" value="replace"/>
        </properties>
      </writer>
    </chunk>
  </step>
</job>
