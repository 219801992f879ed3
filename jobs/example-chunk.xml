<?xml version="1.0" encoding="UTF-8"?>
<!-- A chunk step: reads, processes and writes three items in each transaction, and skips a bad one. -->
<job id="example-chunk" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="convert">
    <chunk item-count="3" skip-limit="5">
      <reader ref="csvReader">
        <properties>
          <property name="path" value="jobs/example-chunk/readings.csv"/>
          <property name="types" value="fahrenheit:number"/>
        </properties>
      </reader>
      <processor ref="ToCelsius"/>
      <writer ref="jsonLinesWriter">
        <properties>
          <property name="path" value="out/celsius.jsonl"/>
        </properties>
      </writer>
      <skippable-exception-classes>
        <include class="RangeError"/>
      </skippable-exception-classes>
    </chunk>
  </step>
</job>
