"""What a study reports beyond flows: the appraisal, the users of links, and skims."""
