<job id="import" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="load">
    <chunk item-count="2">
      <reader ref="csvReader">
        <properties><property name="path" value="#{systemProperties['folder']}/input.csv"/></properties>
      </reader>
      <processor ref="Check"/>
      <writer ref="postgresWriter">
        <properties><property name="table" value="loaded"/></properties>
      </writer>
    </chunk>
  </step>
</job>
