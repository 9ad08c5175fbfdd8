# Spindown: damping timescales of inertial oscillations from ocean drifters.
# The settings are in config.yaml; `--config key=value` overrides them.


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/download.smk"
include: "workflow/rules/segment.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/gather.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/calibration.smk"


rule all:
    default_target: True
    input:
        rules.segments.input,
        rules.report.output,


onstart:
    PLAN.start()


onsuccess:
    PLAN.announce_results()


onerror:
    PLAN.announce_errors()
