"""Files and frames to an instance: first to a `Table` of typed columns, then from columns to roles."""
