/* Runs RTKLIB's kinematic RTK, and logs each update of its Kalman filter. docs/recording.md has the commands.
 *
 * The library calls `filter` through the dynamic linker, so the one here takes its place. In a program whose
 * source you have, the same lines go round the call of the update.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <time.h>

#include "srifcheck_log.h"

typedef int update(double *x, double *P, const double *H, const double *v, const double *R, int n, int m);
static FILE *file;

/* RTKLIB makes its time update in place, so each update resumes. A state is in use unless it is 0. */
int filter(double *x, double *P, const double *H, const double *v, const double *R, int n, int m) {
    static srifcheck_log run;
    static int updates;
    int options = SRIFCHECK_LOG_WHOLE_STATES | SRIFCHECK_LOG_COLUMN_ORDER | SRIFCHECK_LOG_H_TRANSPOSED;
    if (updates++ == 0) srifcheck_log_open(&run, file, n, options);
    for (int i = 0; i < n; i++) run.active[i] = x[i] != 0 && P[i + i * n] > 0;
    srifcheck_log_resume(&run, x, P);
    int status = ((update *)dlsym(RTLD_NEXT, "filter"))(x, P, H, v, R, n, m);
    if (status == 0) srifcheck_log_update(&run, m, H, R, v, x, P);
    return status;
}

/* The rest starts RTKLIB. Debian ships no rtklib.h, so its structures of options are only given room. */
typedef struct { time_t time; double sec; } gtime_t;
typedef struct { double room[1 << 17]; } options_t;
extern char sysopts[];
void resetsysopts(void);
int loadopts(const char *path, void *table);
void getsysopts(options_t *processing, options_t *solution, options_t *files);
int postpos(gtime_t start, gtime_t end, double interval, double unit, const options_t *processing,
            const options_t *solution, const options_t *files, char **inputs, int count, char *output,
            const char *rover, const char *base);
int showmsg(void) { return 0; }
void settspan(void) {}
void settime(void) {}

int main(int argc, char **argv) {
    static options_t processing, solution, files;
    const gtime_t any = {0, 0};
    if (argc != 7) return fprintf(stderr, "usage: record OPTIONS ROVER BASE NAVIGATION SOLUTION LOG\n"), 2;
    resetsysopts();
    if (!loadopts(argv[1], sysopts)) return fprintf(stderr, "%s: cannot be read\n", argv[1]), 2;
    if (!(file = fopen(argv[6], "w"))) return perror(argv[6]), 2;
    getsysopts(&processing, &solution, &files);
    int status = postpos(any, any, 0, 0, &processing, &solution, &files, argv + 2, 3, argv[5], "", "");
    if (ftell(file) == 0) return fprintf(stderr, "RTKLIB made no update; check the RINEX files\n"), 1;
    return fclose(file) != 0 || status != 0;
}
