<?xml version="1.0" encoding="UTF-8"?>
<!-- CSV to table, with a slow call for each row. -->
<job id="calls" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="load">
    <properties>
      <property name="batchwright.itemConcurrency" value="#{jobParameters['concurrency']}"/>
    </properties>
    <chunk item-count="#{jobParameters['chunk']}">
      <reader ref="csvReader">
        <properties>
          <property name="path" value="#{jobParameters['file']}"/>
        </properties>
      </reader>
      <processor ref="CallService"/>
      <writer ref="postgresWriter">
        <properties>
          <property name="table" value="orders"/>
        </properties>
      </writer>
    </chunk>
  </step>
</job>
