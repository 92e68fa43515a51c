"""A provider's own recommendation: from AWS Cost Explorer, or from Azure's APIs, exports and Advisor."""
