#include "sentinel/message.h"

bool hex_id_parse(struct slice text, struct hex_id *id)
{
    if (text.len != HEX_ID_LEN)
        return false;
    for (size_t i = 0; i < text.len; i++) {
        char c = ascii_lower(text.data[i]);
        if ((c < '0' || c > '9') && (c < 'a' || c > 'z'))
            return false;
    }
    memcpy(id->text, text.data, HEX_ID_LEN);
    id->text[HEX_ID_LEN] = '\0';
    return true;
}
