<?xml version="1.0" encoding="UTF-8"?>
<!-- CSV to table, with no processor and no setting. -->
<job id="load-plain" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="load">
    <chunk item-count="#{jobParameters['chunk']}">
      <reader ref="csvReader">
        <properties>
          <property name="path" value="#{jobParameters['file']}"/>
        </properties>
      </reader>
      <writer ref="postgresWriter">
        <properties>
          <property name="table" value="orders"/>
        </properties>
      </writer>
    </chunk>
  </step>
</job>
