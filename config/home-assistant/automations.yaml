# Made by `radiobridge export home-assistant`. These are its two blueprints as plain automations, for
# Home Assistant's automations.yaml. The second is for a bridge named hilltop with a transmitter tx1.

- id: radiobridge_emergency
  alias: Notify on an emergency
  # It goes by each device's retained list of alarms. An event would be missed while Home Assistant or the broker restarts.
  #
  # It makes a button for each emergency, and the button is also how it knows that it has rung for that one: Home
  # Assistant remembers its entities through a restart, whatever the broker has forgotten.
  mode: queued
  max: 10000
  variables:
    phones: [] # device ids
    discovery_prefix: "homeassistant"
  trigger:
    - id: alarms
      platform: mqtt
      topic: radiobridge/+/+/alarms
      qos: 1
    - id: phone
      platform: event
      event_type: mobile_app_notification_action
  condition:
    - "{{ trigger.id == 'alarms' or trigger.event.data.get('action') is match('radiobridge_call_') }}"
  action:
    - if: "{{ trigger.id == 'phone' }}"
      then:
        - service: button.press
          target:
            entity_id: "button.{{ trigger.event.data.action }}"
        - stop: The phone's notification stays until the site has taken the acknowledgement.
    - variables:
        base: "{{ trigger.topic.removesuffix('/alarms') }}"
        # A button's id has two checksums: of this automation and the device, and of the call.
        of_device: >-
          radiobridge_call_{{ (this.attributes.get('id', this.entity_id) ~ base).encode().hex() | int(base=16) % 999999999989 }}_
        # The latest 100. An earlier one has its turn when those are acknowledged. An invisible space follows each brace,
        # because older releases would take a unit's alias for a template.
        calls: >-
          {% set found = namespace(calls=[]) %}
          {% for alarm in (trigger.payload_json | default([]) | selectattr('alarm', 'in', ['emergency', 'man_down'])
                           | rejectattr('shelved_until', 'defined') | list)[-100:] %}
            {% set title = ('Man down: ' if alarm.alarm == 'man_down' else 'Emergency: ')
                           ~ (alarm.alias ~ ', ' if alarm.alias is defined else '')
                           ~ 'unit ' ~ alarm.get('unit_id', 'unknown') %}
            {% set message = 'Heard by ' ~ base.split('/')[2] ~ ' at ' ~ base.split('/')[1]
                             ~ (' on channel ' ~ alarm.channel if alarm.channel is defined else '') ~ ', '
                             ~ as_local(as_datetime(alarm.since)).strftime('%Y-%m-%d %H:%M:%S') ~ '.'
                             ~ (' It has called ' ~ alarm['count'] ~ ' times.' if alarm.get('count', 1) > 1 else '') %}
            {% set found.calls = found.calls + [{
              'id': of_device ~ (alarm.since ~ alarm.alarm_id).encode().hex() | int(base=16) % 999999999989,
              'alarm_id': alarm.alarm_id if alarm.unit_id is defined else alarm.alarm ~ ':',
              'title': title | replace('{', '{\u200b'),
              'message': message | replace('{', '{\u200b'),
            }] %}
          {% endfor %}
          {{ found.calls }}
        rung: "{{ states.button | map(attribute='object_id') | select('match', of_device) | list }}"
        new: "{{ calls | rejectattr('id', 'in', rung) | list }}"
        ended: "{{ rung | reject('in', calls | map(attribute='id') | list) | list }}"
        # The phones are dealt out to eight lanes, because one that lacks its notify action ends the lane that it is in.
        pushes: >-
          {% set found = namespace(lanes=[]) %}
          {% for names in phones | map('device_attr', 'name') | select | slice(8) %}
            {% set lane = namespace(pushes=[]) %}
            {% for name in names %}
              {% for id in (new | map(attribute='id') | list) + ended %}
                {% set lane.pushes = lane.pushes + [{'phone': 'notify.mobile_app_' ~ name | slugify, 'id': id}] %}
              {% endfor %}
            {% endfor %}
            {% set found.lanes = found.lanes + [lane.pushes] %}
          {% endfor %}
          {{ found.lanes }}
    # Side by side, so that one which is slow or fails does not stop the others.
    - parallel:
        - alias: Show each call, also after a restart
          repeat:
            for_each: "{{ calls }}"
            sequence:
              - service: persistent_notification.create
                data:
                  notification_id: "{{ repeat.item.id }}"
                  title: "{{ repeat.item.title }}"
                  message: >-
                    {{ repeat.item.message | regex_replace('([][()<>*`~&!\\\\])', '\\\\\\1') }}
                    Acknowledge it with [its button](/?more-info-entity-id=button.{{ repeat.item.id }}).
        - alias: Ring the phones of the first lane for each new call, and take those that have ended off them
          repeat:
            for_each: "{{ pushes[0] }}"
            sequence: &push
              - if: "{{ repeat.item.id in ended }}"
                then:
                  - service: "{{ repeat.item.phone }}"
                    continue_on_error: true
                    data:
                      message: clear_notification
                      data:
                        tag: "{{ repeat.item.id }}"
                else:
                  - service: "{{ repeat.item.phone }}"
                    continue_on_error: true
                    data:
                      title: "{{ (new | selectattr('id', 'eq', repeat.item.id) | first).title }}"
                      message: "{{ (new | selectattr('id', 'eq', repeat.item.id) | first).message }}"
                      data:
                        tag: "{{ repeat.item.id }}"
                        actions:
                          - action: "{{ repeat.item.id }}"
                            title: Acknowledge
                        sticky: true
                        ttl: 0
                        priority: high
                        channel: alarm_stream
                        push:
                          sound: {name: default, critical: 1, volume: 1.0}
        - repeat: {for_each: "{{ pushes[1] }}", sequence: *push}
        - repeat: {for_each: "{{ pushes[2] }}", sequence: *push}
        - repeat: {for_each: "{{ pushes[3] }}", sequence: *push}
        - repeat: {for_each: "{{ pushes[4] }}", sequence: *push}
        - repeat: {for_each: "{{ pushes[5] }}", sequence: *push}
        - repeat: {for_each: "{{ pushes[6] }}", sequence: *push}
        - repeat: {for_each: "{{ pushes[7] }}", sequence: *push}
        - alias: Run the further actions for each new call
          repeat:
            for_each: "{{ new }}"
            sequence:
              - variables:
                  title: "{{ repeat.item.title }}"
                  message: "{{ repeat.item.message }}"
              - choose: []
                default: [] # more actions, which may use `title` and `message`
        - alias: Keep a button for each call, and take away those of calls that have ended
          sequence:
            - repeat:
                # A button can be removed only while it is loaded, so one that has ended is announced too.
                for_each: "{{ (calls | map(attribute='id') | list) + ended }}"
                sequence:
                  - variables:
                      call: "{{ calls | selectattr('id', 'eq', repeat.item) | first | default({}) }}"
                  - service: mqtt.publish
                    continue_on_error: true
                    data:
                      topic: "{{ discovery_prefix }}/button/{{ repeat.item }}/config"
                      retain: true
                      payload: >-
                        {{ {
                          'name': 'Acknowledge ' ~ call.get('title', ''),
                          'icon': 'mdi:alarm-light',
                          'unique_id': repeat.item,
                          'object_id': repeat.item,
                          'default_entity_id': 'button.' ~ repeat.item,
                          'availability_topic': base.rpartition('/')[0] ~ '/bridge/availability',
                          'command_topic': base ~ '/set/acknowledge',
                          'payload_press': {'value': call.get('alarm_id', 'ended'), 'by': 'Home Assistant'} | to_json,
                        } | to_json }}
            - repeat:
                for_each: "{{ ended }}"
                sequence:
                  - service: persistent_notification.dismiss
                    data:
                      notification_id: "{{ repeat.item }}"
                  - service: mqtt.publish
                    continue_on_error: true
                    data:
                      topic: "{{ discovery_prefix }}/button/{{ repeat.item }}/config"
                      retain: true
                      payload: ""
            # The next list must find them as they now are.
            - wait_template: >-
                {{ states.button | map(attribute='object_id') | select('match', of_device) | sort
                   == calls | map(attribute='id') | sort }}
              timeout: 5

- id: radiobridge_hot_pa
  alias: Lower the power when the PA is hot
  # It needs `allow: [power_setpoint]` on the transmitter. It never raises the power: that is left to a person.
  mode: single
  max_exceeded: silent
  variables:
    temperature: "sensor.hilltop_tx1_pa_temperature"
    setpoint: "number.hilltop_tx1_power_setpoint"
    hot: 70 # in °C, whatever unit Home Assistant shows
    watts: 50
  trigger:
    - platform: state
      entity_id:
        - "sensor.hilltop_tx1_pa_temperature"
        - "number.hilltop_tx1_power_setpoint"
    - platform: time_pattern # a steady temperature makes no change of state
      minutes: /1
  condition:
    - alias: The PA is hot
      condition: template
      value_template: >-
        {% set shown, unit = states(temperature) | float(none), state_attr(temperature, 'unit_of_measurement') %}
        {{ shown is not none
           and {'°C': shown, '°F': (shown - 32) / 1.8, 'K': shown - 273.15}.get(unit, hot) | round(1) > hot }}
    # The attribute has the power also when that is outside the bridge's limits, and the state is `unknown`.
    - alias: The power is not known to be low enough
      condition: template
      value_template: "{{ state_attr(setpoint, 'reported') | float(states(setpoint)) | float(watts + 1) > watts }}"
  action:
    - variables:
        reading: "{{ states(temperature) | float | round(1) }} {{ state_attr(temperature, 'unit_of_measurement') }}"
    - if: >-
        {{ state_attr(setpoint, 'reported') | float(states(setpoint)) | float(watts) > watts
           and state_attr(setpoint, 'min') <= watts <= state_attr(setpoint, 'max') }}
      then:
        - service: number.set_value
          continue_on_error: true
          target:
            entity_id: "number.hilltop_tx1_power_setpoint"
          data:
            value: 50
        - wait_template: "{{ states(setpoint) | float(watts + 1) <= watts }}"
          timeout: 15
    - service: persistent_notification.create
      data:
        notification_id: "radiobridge_hot_pa_{{ temperature | slugify }}"
        title: "The PA of {{ device_attr(temperature, 'name') or temperature }} is hot"
        message: >-
          It was at {{ reading }}.
          {% if states(setpoint) | float(watts + 1) <= watts %} Its power is now {{ watts }} W.
          {% else %} Its power could NOT be lowered to {{ watts }} W. The bridge's status page says why.
          {% endif %}
