<job id="report" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="count">
    <batchlet ref="sqlBatchlet">
      <properties><property name="sql" value="select count(*) from loaded"/></properties>
    </batchlet>
  </step>
</job>
