CREATE TABLE skipped_steps (step text PRIMARY KEY);
