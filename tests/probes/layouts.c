/* Logs arrays whose entries count up in memory, with the options given as its argument, in the user's locale. */
#include <locale.h>
#include <stdlib.h>

#define SRIFCHECK_LOG_REAL float
#include "srifcheck_log.h"

int main(int argc, char **argv) {
    static const char *const names[] = {"a", "b", "c"};
    static srifcheck_log run;
    float a[16];
    for (int i = 0; i < 16; i++) a[i] = (float)i + 0.1f;
    setlocale(LC_ALL, "");
    srifcheck_log_open(&run, stdout, 3, argc > 1 ? atoi(argv[1]) : 0);
    run.names = names;
    run.most_rows = 4;
    run.active[0] = 0;
    srifcheck_log_start(&run, a, a);
    run.active[0] = 1;
    run.active[1] = 0;
    srifcheck_log_predict(&run, a, a, a, NULL);
    srifcheck_log_update(&run, 2, a, a, a, a, NULL);
    return srifcheck_log_reset(&run, a);
}
