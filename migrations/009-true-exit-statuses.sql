-- exit_status is what people see, and has its secrets masked. Transitions, deciders and analyzers need the true one.
-- It is null where the two are equal. Like a parameter, it is a string or an encrypted value.
alter table step_execution add column true_exit_status json;

alter table element_end alter column job_exit_status type json using to_json(job_exit_status);
