<?xml version="1.0" encoding="UTF-8"?>
<!-- A partitioned step: two halves of a range are searched on two cores, and the counts are added up. -->
<job id="example-partitions" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="count-primes">
    <batchlet ref="CountPrimes">
      <properties>
        <property name="from" value="#{partitionPlan['from']}"/>
        <property name="to" value="#{partitionPlan['to']}"/>
      </properties>
    </batchlet>
    <partition>
      <plan partitions="2">
        <properties partition="0">
          <property name="from" value="2"/>
          <property name="to" value="500000"/>
        </properties>
        <properties partition="1">
          <property name="from" value="500000"/>
          <property name="to" value="1000000"/>
        </properties>
      </plan>
      <collector ref="CollectCount"/>
      <analyzer ref="AddUpCounts"/>
    </partition>
  </step>
</job>
