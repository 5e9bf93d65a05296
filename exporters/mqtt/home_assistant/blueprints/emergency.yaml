blueprint:
  name: "radiobridge: notify of each emergency"
  description: >-
    Shows each emergency and man-down at any site until it is acknowledged, and rings your phones once for it.
    Each one gets a button that acknowledges it.
  domain: automation
  homeassistant:
    min_version: 2024.3.0
  input:
    phones:
      name: Phones
      description: Those with the Home Assistant app that should ring, also when they are silenced.
      default: []
      selector:
        device:
          multiple: true
          filter:
            integration: mobile_app
    also:
      name: Further actions
      description: >-
        They run once for each emergency, and may use the variables `title` and `message`. The next emergency waits for
        them, so start anything long with `script.turn_on`.
      default: []
      selector:
        action: {}
    discovery_prefix:
      name: Discovery prefix
      description: That of Home Assistant's MQTT integration.
      default: homeassistant
      selector:
        text: {}

# It goes by each device's retained list of alarms. An event would be missed while Home Assistant or the broker restarts.
#
# It makes a button for each emergency, and the button is also how it knows that it has rung for that one: Home
# Assistant remembers its entities through a restart, whatever the broker has forgotten.
mode: queued
max: 10000
variables:
  phones: !input phones # device ids
  discovery_prefix: !input discovery_prefix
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
              default: !input also # more actions, which may use `title` and `message`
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
