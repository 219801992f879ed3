<job id="report">
  <step id="report"><batchlet ref="Report"/></step>
</job>
