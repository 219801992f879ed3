<!-- Stored with a mark, and a run after it half done. -->
<job id="sync" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="copy">
    <chunk item-count="2">
      <reader ref="postgresReader">
        <properties>
          <property name="query" value="select n from source"/>
          <property name="key" value="n"/>
          <property name="incremental" value="n"/>
        </properties>
      </reader>
      <processor ref="Sum"/>
      <writer ref="postgresWriter">
        <properties><property name="table" value="synced"/></properties>
      </writer>
    </chunk>
  </step>
</job>
