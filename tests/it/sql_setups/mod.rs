//! SQLite and PostgreSQL as people really run them.
