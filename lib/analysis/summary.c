#include "analysis/summary.h"

#include "util/json.h"

json_t *broe_server_terms_json(const struct broe_plan *plan, size_t index)
{
    const struct broe_model_server *server = &plan->model->servers[index];
    const struct broe_allotment *allotment = &plan->allotments[index];
    json_t *object = json_pack("{ss}", "name", server->name);

    broe_json_optional(object, "cpu", server->cpu != BROE_FLOATING, server->cpu);
    broe_json_integer(object, "budget_ns", server->budget);
    broe_json_integer(object, "period_ns", server->period);
    broe_json_boolean(object, "aligned", allotment->demand.aligned);
    broe_json_boolean(object, "reclaims", allotment->reservation.reclaims);
    broe_json_optional(object, "reserved_runtime_ns", allotment->sized,
                       allotment->reservation.runtime);
    broe_json_optional(object, "reserved_period_ns", allotment->sized,
                       allotment->reservation.period);
    broe_json_integer(object, "delay_ns", broe_service_delay(server->budget, server->period));
    broe_json_boolean(object, "delay_guaranteed", broe_plan_guarantees_delay(plan, server));
    return object;
}
