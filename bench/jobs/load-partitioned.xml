<?xml version="1.0" encoding="UTF-8"?>
<!-- CSV to table, through a processor, in two partitions. -->
<job id="load-partitioned" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="load">
    <chunk item-count="#{jobParameters['chunk']}">
      <reader ref="csvReader">
        <properties>
          <property name="path" value="#{partitionPlan['path']}"/>
        </properties>
      </reader>
      <processor ref="UpperCaseCustomer"/>
      <writer ref="postgresWriter">
        <properties>
          <property name="table" value="orders"/>
        </properties>
      </writer>
    </chunk>
    <partition>
      <mapper ref="fileRangeMapper">
        <properties>
          <property name="path" value="#{jobParameters['file']}"/>
          <property name="partitions" value="2"/>
        </properties>
      </mapper>
    </partition>
  </step>
</job>
