"""Spindown: damping timescales of inertial oscillations from ocean drifters.

    download ─ segment ─ rank ─ fit ─ gather ─ summary ─ atlas ─ figures, report
               └── per shard ───────┘

The settings are in config.yaml; `--config key=value` overrides them.
"""


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/download.smk"
include: "workflow/rules/segment.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/gather.smk"


for name in ("report", "paper", "calibration"):
    if (HOME / f"workflow/rules/{name}.smk").exists():

        include: f"workflow/rules/{name}.smk"


rule all:
    default_target: True
    input:
        rules.segments.input,
        [RESULTS / "report.html"] if (HOME / "workflow/rules/report.smk").exists() else [],


onstart:
    PLAN.start()


onsuccess:
    PLAN.announce_results()


onerror:
    PLAN.announce_errors()
