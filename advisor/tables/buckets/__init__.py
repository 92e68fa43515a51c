"""Files in S3, Azure Blob Storage and Google Cloud Storage, through fsspec. They are only ever read."""
