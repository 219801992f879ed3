<?xml version="1.0" encoding="UTF-8"?>
<!-- CSV to table, with the reader parsing numbers and dates. -->
<job id="load-typed" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="load">
    <chunk item-count="#{jobParameters['chunk']}">
      <reader ref="csvReader">
        <properties>
          <property name="path" value="#{jobParameters['file']}"/>
          <property name="types" value="id:integer,quantity:integer,amount:decimal,placed:date"/>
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
