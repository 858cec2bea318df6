"""The manual as a site that needs no network. MkDocs builds it from the Markdown pages."""
