<?xml version="1.0" encoding="UTF-8"?>
<!-- Workbook to table. -->
<job id="load-workbook" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="load">
    <chunk item-count="1000">
      <reader ref="xlsxReader">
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
