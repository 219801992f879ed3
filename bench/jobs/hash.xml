<?xml version="1.0" encoding="UTF-8"?>
<!-- A step whose time goes to its processor, in any number of partitions. -->
<job id="hash" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="hash">
    <chunk item-count="100">
      <reader ref="postgresReader">
        <properties>
          <property name="query" value="select id from seeds"/>
          <property name="key" value="id"/>
          <property name="from" value="#{partitionPlan['from']}"/>
          <property name="to" value="#{partitionPlan['to']}"/>
        </properties>
      </reader>
      <processor ref="HashSeed"/>
      <writer ref="postgresWriter">
        <properties>
          <property name="table" value="hashes"/>
        </properties>
      </writer>
    </chunk>
    <partition>
      <mapper ref="keyRangeMapper">
        <properties>
          <property name="table" value="seeds"/>
          <property name="key" value="id"/>
          <property name="partitions" value="#{jobParameters['partitions']}"/>
        </properties>
      </mapper>
    </partition>
  </step>
</job>
