# Deploys a workspace's flows to your own Prefect server and work pool:
#
#   export RORAC_WORKSPACE=/srv/planning    # absolute and free of links, as the workers see it
#   export RORAC_WORK_POOL=rorac
#   prefect --no-prompt deploy --all --prefect-file deployments/prefect.yaml
#
# The workers need rorac installed. For a second workspace, copy this file and change the names.
name: rorac

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $RORAC_WORKSPACE }}"

definitions:
  work_pool: &work_pool
    name: "{{ $RORAC_WORK_POOL }}"
    job_variables:
      env:
        DO_NOT_TRACK: "1"

deployments:
  - name: planning
    entrypoint: rorac.flows.planning.plan
    work_pool: *work_pool
    parameters:
      workspace: "{{ $RORAC_WORKSPACE }}"
    schedules:
      # Set yours here: only `rorac serve` reads the cron and time zone in rorac.toml.
      - cron: "0 6 * * MON"
        timezone: UTC
        parameters:
          cause: schedule

  - name: recalculation
    entrypoint: rorac.flows.planning.recalculate
    work_pool: *work_pool
    parameters:
      workspace: "{{ $RORAC_WORKSPACE }}"
    triggers:
      # Prefect fires on the first event of a window and ignores the rest, so the run must begin after it.
      - type: event
        expect: [rorac.data.loaded]
        match:
          prefect.resource.id: "rorac.workspace:{{ $RORAC_WORKSPACE }}"
        within: 15
        schedule_after: 20
