"""From scans to what a rescuer takes away: one record of the site, its plan, and the report."""
