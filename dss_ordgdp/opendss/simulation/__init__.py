"""Writing a design and its storms as DSS files, and solving their power flow."""
