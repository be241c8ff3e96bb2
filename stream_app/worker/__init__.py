"""The worker process: the Faust app, and the services beside it. The only importer of Faust."""
