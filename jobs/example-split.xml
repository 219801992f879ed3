<?xml version="1.0" encoding="UTF-8"?>
<!-- A split: two exports run at the same time, and the archive waits for both. -->
<job id="example-split" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <split id="exports" next="archive">
    <flow id="settings">
      <step id="export-settings">
        <chunk item-count="100">
          <reader ref="postgresReader">
            <properties>
              <property name="query" value="select name, boot_val as default_value, unit from pg_settings"/>
              <property name="key" value="name"/>
            </properties>
          </reader>
          <writer ref="csvWriter">
            <properties>
              <property name="path" value="out/server/settings.csv"/>
            </properties>
          </writer>
        </chunk>
      </step>
    </flow>

    <flow id="keywords">
      <step id="export-keywords">
        <chunk item-count="100">
          <reader ref="postgresReader">
            <properties>
              <property name="query" value="select word, catdesc as category from pg_get_keywords()"/>
              <property name="key" value="word"/>
            </properties>
          </reader>
          <writer ref="csvWriter">
            <properties>
              <property name="path" value="out/server/keywords.csv"/>
            </properties>
          </writer>
        </chunk>
      </step>
    </flow>
  </split>

  <step id="archive">
    <batchlet ref="zipBatchlet">
      <properties>
        <property name="source" value="out/server/*.csv"/>
        <property name="target" value="out/server.zip"/>
      </properties>
    </batchlet>
  </step>
</job>
