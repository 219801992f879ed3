-- The version of the file that arrived, which is the only one that its run may read.
alter table timer_occurrence add column file_version text;
