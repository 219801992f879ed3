<?xml version="1.0" encoding="UTF-8"?>
<!-- Loads the packages of package-lock.json into Postgres, and reports their licences in out/. -->
<job id="licence-report" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="prepare" next="load">
    <batchlet ref="sqlBatchlet">
      <properties>
        <property name="path" value="jobs/licence-report/prepare.sql"/>
      </properties>
    </batchlet>
  </step>

  <step id="load" next="report">
    <chunk item-count="100">
      <reader ref="LockfileReader">
        <properties>
          <property name="path" value="#{jobParameters['lockfile']}?:package-lock.json;"/>
        </properties>
      </reader>
      <processor ref="DescribePackage"/>
      <writer ref="postgresWriter">
        <properties>
          <property name="table" value="examples.packages"/>
        </properties>
      </writer>
    </chunk>
  </step>

  <step id="report" next="summarise">
    <chunk item-count="100">
      <reader ref="postgresReader">
        <properties>
          <property name="query" value="select * from examples.licences"/>
          <property name="key" value="licence"/>
        </properties>
      </reader>
      <writer ref="csvWriter">
        <properties>
          <property name="path" value="out/licence-report.csv"/>
        </properties>
      </writer>
    </chunk>
  </step>

  <step id="summarise">
    <batchlet ref="SummariseLicences"/>
  </step>
</job>
