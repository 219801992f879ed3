<!-- Stored with the step "copy" half done. -->
<job id="copy-xlsx" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="make" next="copy">
    <chunk item-count="2">
      <reader ref="csvReader">
        <properties><property name="path" value="#{systemProperties['folder']}/input.csv"/></properties>
      </reader>
      <writer ref="xlsxWriter">
        <properties><property name="path" value="#{systemProperties['work']}/in.xlsx"/></properties>
      </writer>
    </chunk>
  </step>
  <step id="copy" next="load">
    <chunk item-count="2">
      <reader ref="xlsxReader">
        <properties><property name="path" value="#{systemProperties['work']}/in.xlsx"/></properties>
      </reader>
      <processor ref="Sum"/>
      <writer ref="xlsxWriter">
        <properties><property name="path" value="#{systemProperties['work']}/out.xlsx"/></properties>
      </writer>
    </chunk>
  </step>
  <step id="load">
    <chunk item-count="2">
      <reader ref="xlsxReader">
        <properties><property name="path" value="#{systemProperties['work']}/out.xlsx"/></properties>
      </reader>
      <processor ref="Tag"/>
      <writer ref="postgresWriter">
        <properties><property name="table" value="copied"/></properties>
      </writer>
    </chunk>
  </step>
</job>
