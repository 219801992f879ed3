<?xml version="1.0" encoding="UTF-8"?>
<!-- Table to workbook. -->
<job id="export-workbook" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="export">
    <chunk item-count="1000">
      <reader ref="postgresReader">
        <properties>
          <property name="query" value="select * from orders"/>
          <property name="key" value="id"/>
        </properties>
      </reader>
      <writer ref="xlsxWriter">
        <properties>
          <property name="path" value="#{jobParameters['file']}"/>
        </properties>
      </writer>
    </chunk>
  </step>
</job>
