<job id="empty" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="nothing"><batchlet ref="Nothing"/></step>
</job>
