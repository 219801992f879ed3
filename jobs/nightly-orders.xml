<?xml version="1.0" encoding="UTF-8"?>
<!-- Imports a day's orders, sets the bad ones aside, summarises the rest, exports the summary and archives it all. -->
<job id="nightly-orders" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <properties>
    <property name="day" value="#{jobParameters['day']}?:2027-01-04;"/>
    <property name="folder" value="out/nightly-orders/#{jobProperties['day']}"/>
  </properties>

  <step id="generate" next="prepare">
    <batchlet ref="GenerateOrders">
      <properties>
        <property name="path" value="#{jobProperties['folder']}/orders.csv"/>
        <property name="day" value="#{jobProperties['day']}"/>
        <property name="orders" value="#{jobParameters['orders']}?:10000;"/>
      </properties>
    </batchlet>
  </step>

  <step id="prepare" next="import">
    <batchlet ref="sqlBatchlet">
      <properties>
        <property name="path" value="jobs/nightly-orders/prepare.sql"/>
        <property name="param.day" value="#{jobProperties['day']}"/>
      </properties>
    </batchlet>
  </step>

  <!-- "batchwright rejects <execution>" lists the rows that the table refused, with their lines. -->
  <step id="import" next="summarise">
    <chunk item-count="1000">
      <reader ref="csvReader">
        <properties>
          <property name="path" value="#{jobProperties['folder']}/orders.csv"/>
        </properties>
      </reader>
      <writer ref="postgresWriter">
        <properties>
          <property name="table" value="examples.orders"/>
          <property name="onError" value="reject"/>
        </properties>
      </writer>
    </chunk>
  </step>

  <step id="summarise" next="export">
    <batchlet ref="sqlBatchlet">
      <properties>
        <property name="path" value="jobs/nightly-orders/summarise.sql"/>
        <property name="param.day" value="#{jobProperties['day']}"/>
      </properties>
    </batchlet>
  </step>

  <step id="export" next="archive">
    <chunk item-count="1000">
      <reader ref="postgresReader">
        <properties>
          <property name="query" value="select product, orders, revenue from examples.daily_sales where day = :day"/>
          <property name="param.day" value="#{jobProperties['day']}"/>
          <property name="key" value="product"/>
        </properties>
      </reader>
      <writer ref="csvWriter">
        <properties>
          <property name="path" value="#{jobProperties['folder']}/sales.csv"/>
        </properties>
      </writer>
    </chunk>
  </step>

  <step id="archive">
    <batchlet ref="zipBatchlet">
      <properties>
        <property name="source" value="#{jobProperties['folder']}"/>
        <property name="target" value="#{jobProperties['folder']}.zip"/>
      </properties>
    </batchlet>
  </step>
</job>
