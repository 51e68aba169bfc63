/* Times the turns of the loop, for INFO. A turn lasts from waking until the replies have left. */
#pragma once

/* Only the first call of a turn counts. It must come before the first batch refreshes the cached clock. */
void turn_note_start(void);
void turn_note_end(void);
