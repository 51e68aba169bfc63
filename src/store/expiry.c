#include "store/expiry.h"

struct expiry_state expiry_state;

void expiry_set_hold(enum expiry_hold reason, bool held)
{
    expiry_state.holds = held ? expiry_state.holds | reason : expiry_state.holds & ~(unsigned)reason;
}

void expiry_set_active(bool active)
{
    expiry_state.job_stopped = !active;
}
