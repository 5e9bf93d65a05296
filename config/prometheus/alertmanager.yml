# Made by `radiobridge export prometheus`. Another export replaces this file, with your edits.
# Nobody is told until you give the receiver at the end a way to reach them.
# A unit's call has messages of its own, which go at once. Add no inhibit rule that could match one.
route:
  receiver: noc
  group_by:
    - alertname
    - instance
  group_wait: 5s
  group_interval: 30s
  repeat_interval: 4h
  routes:
    - matchers:
        - alarm=~"emergency|man_down|stuck_mic"
      group_by:
        - instance
        - site
        - device
        - alarm
        - unit_id
      group_wait: 0s
      group_interval: 1s
      routes:
        - matchers:
            - severity="critical"
          repeat_interval: 5m
receivers:
  - name: noc
    # Take the comment marks off these two lines and put in your address, or add email_configs or the like.
    # webhook_configs:
    #   - url: https://pager.example/hook
