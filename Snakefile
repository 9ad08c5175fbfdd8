from spindown.settings import Settings

SETTINGS = Settings(**config)
RESULTS = SETTINGS.results
LOGS = RESULTS / "logs"
WORK = RESULTS / "work"
ENVIRONMENT = Path(workflow.basedir) / "envs" / "spindown.yaml"
