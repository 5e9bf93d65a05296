/* The walk's baseline: a table for snmpd, held in memory in its sorted container, with nothing to fetch.
 * It is shaped like the transmitter's sensor table: as deep, and indexed by a number and a name. */
#include <net-snmp/net-snmp-config.h>
#include <net-snmp/net-snmp-includes.h>
#include <net-snmp/agent/net-snmp-agent-includes.h>

static int answer(netsnmp_mib_handler *handler, netsnmp_handler_registration *registration,
                  netsnmp_agent_request_info *info, netsnmp_request_info *request) {
    for (; request; request = request->next) {
        if (info->mode == MODE_GET && !request->processed && netsnmp_tdata_extract_row(request))
            snmp_set_var_typed_integer(request->requestvb, ASN_INTEGER, (long)netsnmp_tdata_extract_entry(request));
    }
    return SNMP_ERR_NOERROR;
}

void init_table(void) {
    static const oid root[] = {1, 3, 6, 1, 4, 1, 32473, 1, 3, 1, 1, 2};
    static const char *const names[] = {"pa", "driver", "supply", "rear_fan", "forward"};
    netsnmp_tdata *table = netsnmp_tdata_create_table("table", 0);
    netsnmp_table_registration_info *shape = SNMP_MALLOC_TYPEDEF(netsnmp_table_registration_info);

    netsnmp_table_helper_add_indexes(shape, ASN_INTEGER, ASN_OCTET_STR, 0);
    shape->min_column = 1;
    shape->max_column = COLUMNS;
    for (long number = 0; number < ROWS; number++) {
        netsnmp_tdata_row *row = netsnmp_tdata_create_row();
        long device = 1 + number / 5;
        row->data = (void *)(number + 1);
        netsnmp_tdata_row_add_index(row, ASN_INTEGER, &device, sizeof device);
        netsnmp_tdata_row_add_index(row, ASN_OCTET_STR, names[number % 5], strlen(names[number % 5]));
        netsnmp_tdata_add_row(table, row);
    }
    netsnmp_tdata_register(
        netsnmp_create_handler_registration("table", answer, root, OID_LENGTH(root), HANDLER_CAN_RONLY), table, shape);
}
