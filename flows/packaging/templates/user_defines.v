// How each GPIO pad is set at power-up. The chip's signals pass through pads whose digital buffers
// are off. Every other pad is an input with a pull-down. The shuttle's check of the pads knows a
// mode by its name alone, so do not write its number in the lines of the pads.
`default_nettype none

`ifndef __USER_DEFINES_H
`define __USER_DEFINES_H

`define GPIO_MODE_MGMT_STD_ANALOG 13'h000b
`define GPIO_MODE_MGMT_STD_INPUT_PULLDOWN 13'h0c01

{% for number in range(5, 38) %}
`define USER_CONFIG_GPIO_{{ number }}_INIT `GPIO_MODE_MGMT_STD_{{ "ANALOG // " ~ used[number] if number in used else "INPUT_PULLDOWN" }}
{% endfor %}

`endif
