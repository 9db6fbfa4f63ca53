#include "table/import.h"

#include <stdlib.h>

#include "model/build.h"
#include "model/text.h"
#include "table/loose_json.h"
#include "table/priorities.h"
#include "table/quantity.h"
#include "table/rows.h"
#include "table/rt_app.h"

/* A workload is imported at once. A table is only opened, as its rows may need another's. */
static bool open_file(struct broe_draft *draft, const char *path, struct broe_sheet *sheet)
{
    enum broe_encoding encoding = BROE_ENCODING_UNICODE;
    const char *text = broe_text_read(path, &encoding, &draft->model.arena, draft->error);

    draft->origin = (struct broe_origin){path, 0};
    if (!text)
        return false;
    if (encoding == BROE_ENCODING_UNKNOWN)
        return broe_draft_refuse(draft, "its encoding cannot be told; " BROE_ENCODING_REMEDY);
    if (encoding == BROE_ENCODING_WESTERN)
        broe_draft_note(draft, "it is not Unicode, and is read as Windows-1252");
    return broe_is_loose_json(text) ? broe_rt_app_import(draft, text)
                                    : broe_sheet_open(sheet, draft, text);
}

static bool check_ignored(const struct broe_draft *draft)
{
    for (size_t i = 0; i < draft->import->ignored_count; i++)
        if (!draft->ignored[i])
            return broe_fail(draft->error, BROE_BAD_INPUT,
                             "--ignore %s names no column; give its heading or its number",
                             draft->import->ignored[i]);
    return true;
}

static bool read_files(struct broe_draft *draft)
{
    const struct broe_import *import = draft->import;
    struct broe_sheet *sheets =
        broe_arena_alloc(&draft->model.arena, import->path_count, sizeof *sheets);

    if (!sheets)
        return broe_out_of_memory(draft->error);
    for (size_t i = 0; i < import->path_count; i++)
        if (!open_file(draft, import->paths[i], &sheets[i]))
            return false;
    for (enum broe_sheet_kind kind = 0; kind < BROE_SHEET_KINDS; kind++)
        for (size_t i = 0; i < import->path_count; i++)
            if (sheets[i].draft && sheets[i].kind == kind && !broe_rows_import(&sheets[i]))
                return false;
    return draft->server_count ||
           broe_bad_input(draft->error, ((struct broe_origin){import->paths[0], 1}),
                          "it has only CPUs; give the table of tasks too");
}

bool broe_import(const struct broe_import *import, FILE *file, struct broe_error *error)
{
    struct broe_draft draft = {import, .model.unsized = true, .error = error};
    char *text = NULL;
    size_t size = 0;
    bool valid = broe_read_stated_clock(&draft) && read_files(&draft) && check_ignored(&draft) &&
                 broe_draft_complete(&draft) && broe_priorities_settle(&draft);
    /* Building the model takes the values apart, so they are written first. */
    FILE *copy = valid ? open_memstream(&text, &size) : NULL;

    if (copy)
        broe_draft_write(&draft, copy);
    valid = valid && ((copy && fclose(copy) == 0) || broe_out_of_memory(error)) &&
            broe_model_build(&draft.model, &draft.sections, error);
    if (valid) {
        broe_priorities_review(&draft);
        fputs(text, file);
    }
    free(text);
    broe_draft_free(&draft);
    return valid;
}
