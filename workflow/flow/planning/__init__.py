"""Before any job starts: the configuration, and the jobs that it asks for."""
