<?xml version="1.0" encoding="UTF-8"?>
<!-- CSV to table, through a processor that works while the chunk before is written. -->
<job id="load-pipelined" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="load">
    <properties>
      <property name="batchwright.pipeline" value="true"/>
    </properties>
    <chunk item-count="#{jobParameters['chunk']}">
      <reader ref="csvReader">
        <properties>
          <property name="path" value="#{jobParameters['file']}"/>
        </properties>
      </reader>
      <processor ref="UpperCaseCustomer"/>
      <writer ref="postgresWriter">
        <properties>
          <property name="table" value="orders"/>
        </properties>
      </writer>
    </chunk>
  </step>
</job>
