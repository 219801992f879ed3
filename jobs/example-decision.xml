<?xml version="1.0" encoding="UTF-8"?>
<!-- A decision: lists the database's tables only when it is small. Try maxMegabytes=1. -->
<job id="example-decision" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="measure" next="is-small">
    <batchlet ref="MeasureDatabase"/>
  </step>

  <decision id="is-small" ref="SizeDecider">
    <properties>
      <property name="maxMegabytes" value="#{jobParameters['maxMegabytes']}?:1000;"/>
    </properties>
    <next on="SMALL" to="list-tables"/>
    <end on="LARGE" exit-status="TOO_LARGE"/>
  </decision>

  <step id="list-tables">
    <chunk item-count="1000">
      <reader ref="postgresReader">
        <properties>
          <property name="query" value="select schemaname, tablename from pg_tables"/>
          <property name="key" value="schemaname, tablename"/>
        </properties>
      </reader>
      <writer ref="csvWriter">
        <properties>
          <property name="path" value="out/tables.csv"/>
        </properties>
      </writer>
    </chunk>
  </step>
</job>
