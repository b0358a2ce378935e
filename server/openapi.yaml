openapi: 3.0.3
info:
  title: Usher decision server
  version: "1"
  description: >-
    OpenID AuthZEN 1.0, Sentinel's wire format, and Usher's own routes. Allow and deny are both 200.
    An X-Request-ID header comes back unchanged. The playground's routes are not part of the API.
    A repeated key, text that is not UTF-8 and, except on /evaluate, a content type other than application/json get 400.
servers:
  - url: ./
security:
  - bearer: []
  - apiKey: []
paths:
  /access/v1/evaluation:
    post:
      operationId: evaluation
      summary: Decide one request
      tags: [AuthZEN]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              allOf:
                - $ref: "#/components/schemas/Evaluation"
                - required: [subject, action, resource]
            example:
              subject: {type: user, id: maya}
              action: {name: "invoice:approve"}
              resource: {type: invoice, id: "1001"}
              context: {tenant: acme}
      responses:
        "200":
          description: The decision.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/AuthZENDecision"}
        default: &refusal {$ref: "#/components/responses/Refusal"}
  /access/v1/evaluations:
    post:
      operationId: evaluations
      summary: Decide a batch
      description: An item's key replaces the top-level default whole. With no items, this is the single evaluation.
      tags: [AuthZEN]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              allOf:
                - $ref: "#/components/schemas/Evaluation"
                - type: object
                  properties:
                    evaluations: {type: array, items: {$ref: "#/components/schemas/Evaluation"}}
                    options:
                      type: object
                      properties:
                        evaluations_semantic: {type: string, enum: [execute_all, deny_on_first_deny, permit_on_first_permit]}
            example:
              subject: {type: user, id: maya}
              action: {name: "invoice:approve"}
              evaluations:
                - resource: {type: invoice, id: "1001"}
                - resource: {type: invoice, id: "1002"}
                - {}
      responses:
        "200":
          description: The decisions, in order. A faulty item is false, with its error in its context.
          content:
            application/json:
              schema:
                oneOf:
                  - $ref: "#/components/schemas/AuthZENDecision"
                  - type: object
                    additionalProperties: false
                    required: [evaluations]
                    properties:
                      evaluations: {type: array, items: {$ref: "#/components/schemas/AuthZENDecision"}}
        default: *refusal
  /access/v1/search/subject:
    post:
      operationId: searchSubjects
      summary: List the stored subjects that may take an action on a resource
      description: >-
        A delegation on the sought subject gets 400. Results from a data file are sorted, and others come in the directory's order.
        In every search, an input entity without properties gives no results if it is missing from the stored subjects,
        or from the stored resources of its type.
      tags: [AuthZEN]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [subject, action, resource]
              properties:
                subject: &sought {$ref: "#/components/schemas/SoughtEntity"}
                action: &action {$ref: "#/components/schemas/Action"}
                resource: &entity {$ref: "#/components/schemas/Entity"}
                context: &context {$ref: "#/components/schemas/Context"}
                page: &page {$ref: "#/components/schemas/PageRequest"}
            example:
              subject: {type: user}
              action: {name: "invoice:read"}
              resource: {type: invoice, id: "1001"}
              page: {limit: 2}
      responses:
        "200": &entities {$ref: "#/components/responses/Entities"}
        default: *refusal
  /access/v1/search/resource:
    post:
      operationId: searchResources
      summary: List the stored resources on which a subject may take an action
      tags: [AuthZEN]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [subject, action, resource]
              properties: {subject: *entity, action: *action, resource: *sought, context: *context, page: *page}
            example:
              subject: {type: user, id: maya}
              action: {name: "invoice:approve"}
              resource: {type: invoice}
      responses:
        "200": *entities
        default: *refusal
  /access/v1/search/action:
    post:
      operationId: searchActions
      summary: List the actions that a subject may take on a resource
      description: Tries the schema's actions or, without a schema, those that rules name in full.
      tags: [AuthZEN]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [subject, resource]
              properties: {subject: *entity, resource: *entity, context: *context, page: *page}
            example:
              subject: {type: user, id: maya}
              resource: {type: invoice, id: "1001"}
      responses:
        "200":
          description: One page of actions, by name.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [results]
                properties:
                  page: {$ref: "#/components/schemas/Page"}
                  results: {type: array, items: *action}
        default: *refusal
  /.well-known/authzen-configuration:
    get:
      operationId: discovery
      summary: List the AuthZEN endpoints
      tags: [AuthZEN]
      security: []
      responses:
        "200":
          description: The metadata. A search that the server cannot do is left out.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [policy_decision_point, access_evaluation_endpoint]
                properties:
                  policy_decision_point: &text {type: string}
                  access_evaluation_endpoint: *text
                  access_evaluations_endpoint: *text
                  search_subject_endpoint: *text
                  search_resource_endpoint: *text
                  search_action_endpoint: *text
        default: *refusal

  /v1/check:
    post:
      operationId: check
      summary: Decide a request in Usher's own form
      description: The subject's type may be left out, unless stored subjects of several types share its id.
      tags: [Usher]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [action]
              properties: &request
                subject: &subject {$ref: "#/components/schemas/Subject"}
                action: *text
                resource: &resource {$ref: "#/components/schemas/Resource"}
                tenant: *text
                env: &attrs {type: object, additionalProperties: true}
                related: *attrs
            example: &requestExample
              subject: {id: maya}
              action: "invoice:approve"
              resource: {type: invoice, id: "1003"}
      responses:
        "200":
          description: The decision, without its reason.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Decision"}
        default: *refusal
  /v1/explain:
    post:
      operationId: explain
      summary: Show how a request would be decided
      tags: [Usher]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [action]
              properties:
                <<: *request
                withoutValues: {type: boolean, description: Leave out the values that were compared.}
                allRules: {type: boolean, description: Also show the rules for other actions.}
            example: *requestExample
      responses:
        "200":
          description: The explanation.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Explanation"}
        default: *refusal
  /v1/permitted:
    post:
      operationId: permitted
      summary: List which of some actions, or of all known ones, are allowed
      tags: [Usher]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                subject: *subject
                actions: &texts {type: array, items: {type: string}}
                resource: *resource
                tenant: *text
                env: *attrs
                related: *attrs
            example:
              subject: {id: maya}
              resource: {type: invoice, id: "1001"}
      responses:
        "200":
          description: The allowed actions.
          content:
            application/json:
              schema: {type: object, additionalProperties: false, required: [actions], properties: {actions: *texts}}
        default: *refusal
  /v1/fields:
    post:
      operationId: fields
      summary: Say which fields of a resource a request is permitted
      description: Give one or more of fields, pick and update. If the action is denied, no field is permitted.
      tags: [Usher]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [action]
              properties:
                <<: *request
                fields: {type: array, items: {type: string}, description: Paths to try. That of an object says nothing of what is in it.}
                pick: {type: object, additionalProperties: true, description: An object to cut down to its permitted fields.}
                update: {type: object, additionalProperties: true, description: An object that is to be written.}
            example:
              subject: {id: maya}
              action: "invoice:read"
              resource: {type: invoice, id: "1001"}
              fields: [amount, status]
              pick: {amount: 4200}
              update: {status: paid}
      responses:
        "200":
          description: The decision on the action, and an answer for each key that was sent.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [decision]
                properties:
                  decision: {$ref: "#/components/schemas/Decision"}
                  permitted: {type: array, items: {type: string}, description: Those of fields that are permitted.}
                  picked: {type: object, additionalProperties: true, description: What is permitted of pick.}
                  forbidden: {type: array, items: {type: string}, description: The paths that update would write and may not.}
        default: *refusal
  /v1/filter:
    post:
      operationId: filter
      summary: Make the filter for a list of resources
      description: >-
        Resources with no tenant are listed only with shared or noTenant.
        An attribute without a column, or a filter that SQL cannot express, gets 422.
      tags: [Usher]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [action]
              properties:
                <<: *request
                shared: {type: boolean, description: Resources with no tenant belong to every tenant.}
                noTenant: {type: boolean, description: No resource has a tenant.}
                dialect: {type: string, enum: [postgres, mysql, sqlite], description: Also write SQL.}
                table: {type: string, description: The table's name or alias in the query. Relations need it.}
                columns:
                  type: object
                  description: The column of each attribute. By default, columns are named as the attributes.
                  additionalProperties: {$ref: "#/components/schemas/Column"}
                relations:
                  type: object
                  description: The attributes that are kept in other tables.
                  additionalProperties: {$ref: "#/components/schemas/Relation"}
            example:
              subject: {id: carl}
              action: "invoice:edit"
              resource: {type: invoice}
              tenant: acme
              dialect: postgres
              columns:
                tenant: {name: tenant, kind: text}
                ownerId: {name: owner_id, kind: text}
                status: {name: status, kind: text}
      responses:
        "200":
          description: The filter. A resource is listed when the condition is true.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [kind, condition, text]
                properties:
                  kind: {type: string, enum: [always, never, conditional]}
                  condition: {type: object, additionalProperties: true, description: As in a policy file.}
                  text: *text
                  sql: *text
                  args: {type: array, items: {}}
        default: *refusal

  /evaluate:
    post:
      operationId: evaluate
      summary: Decide a request in Sentinel's form
      description: >-
        A role on a resource and a delegation are refused with 400. Use /v1/check for those.
        Other differences from Sentinel: a null body, and a role whose tenantId is blank, null or spelt "tenant", get 400.
        A default allow has the effect "allow". Under strict tenancy, a missing tenant is a denial and not a 500.
        The text of an internal error is logged and not sent.
      tags: [Sentinel]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [subject, action, resource]
              properties:
                subject:
                  type: object
                  required: [id, roles]
                  properties:
                    id: *text
                    roles: {type: array, items: {type: object, required: [role], properties: {role: *text, tenantId: *text}}}
                    attributes: *attrs
                action: *text
                resource: *text
                resourceContext: *attrs
                tenantId: *text
            example:
              subject: {id: vera, roles: [{role: viewer, tenantId: acme}]}
              action: "invoice:edit"
              resource: invoice
              tenantId: acme
      responses:
        "200":
          description: The decision.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [allowed, effect, reason, matchedRuleId, durationMs]
                properties:
                  allowed: &flag {type: boolean}
                  effect: {type: string, enum: [allow, deny, default-deny]}
                  reason: *text
                  matchedRuleId: {type: string, nullable: true}
                  durationMs: {type: number}
        default: *refusal
  /rules:
    get:
      operationId: rules
      summary: List the enabled rules
      tags: [Sentinel]
      responses:
        "200":
          description: The rules of all policies, in order.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [rules]
                properties:
                  rules:
                    type: array
                    items:
                      type: object
                      additionalProperties: false
                      required: [id, effect, roles, actions, resources, priority, hasConditions]
                      properties:
                        id: *text
                        effect: &effect {type: string, enum: [allow, deny]}
                        roles: &names {oneOf: [*texts, {type: string, enum: ["*"]}]}
                        actions: *names
                        resources: *names
                        priority: &whole {type: integer}
                        description: *text
                        hasConditions: *flag
        default: *refusal
  /health:
    get:
      operationId: health
      summary: Say that the server is up
      tags: [Sentinel]
      responses:
        "200":
          description: The number of enabled rules, and the milliseconds since the start.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [status, rulesLoaded, uptime]
                properties: {status: {type: string, enum: [ok]}, rulesLoaded: *whole, uptime: *whole}
        default: *refusal

  /live:
    get:
      operationId: live
      summary: Say that the process answers, whatever the state of its policy
      tags: [Operations]
      security: []
      responses:
        "200":
          description: It does, also while it is not ready.
          content:
            application/json:
              schema: {type: object, additionalProperties: false, required: [status], properties: {status: {type: string, enum: [live]}}}
        default: *refusal
  /ready:
    get:
      operationId: ready
      summary: Say whether the server should get traffic
      tags: [Operations]
      security: []
      responses:
        "200":
          description: It should. While it has no policy, is too stale or is about to stop, the status is 503.
          content:
            application/json:
              schema: {type: object, additionalProperties: false, required: [status], properties: {status: {type: string, enum: [ready]}}}
        default: *refusal
  /metrics:
    get:
      operationId: metrics
      summary: Give metrics to Prometheus
      tags: [Operations]
      responses:
        "200":
          description: The metrics.
          content:
            text/plain:
              schema: *text
        default: *refusal
  /openapi.json:
    get:
      operationId: openapi
      summary: Give this document
      tags: [Operations]
      responses:
        "200":
          description: This document.
          content:
            application/json:
              schema: *attrs
        default: *refusal

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer}
    apiKey: {type: apiKey, in: header, name: X-API-Key}
  responses:
    Refusal:
      description: Anything but an answer. Treat it as a denial.
      headers:
        Retry-After:
          description: The seconds to wait, on a 503 because other large requests hold the server's memory.
          schema: {type: integer}
      content:
        application/json:
          schema: {type: object, additionalProperties: false, required: [error], properties: {error: *text}}
    Entities:
      description: One page of entities, by id.
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [results]
            properties:
              page: {$ref: "#/components/schemas/Page"}
              results: {type: array, items: *entity}
  schemas:
    Column:
      type: object
      additionalProperties: false
      required: [name]
      properties:
        name: {type: string}
        table: {type: string}
        kind: {type: string, enum: [text, collated-text, uuid, integer, number, bool, time, text-array, integer-array, uuid-array, json]}
    Relation:
      type: object
      additionalProperties: false
      required: [table, "on"]
      properties:
        table: {type: string}
        "on":
          type: object
          description: Columns of this table, and the columns that they equal in the row that has the attribute, or in through.
          additionalProperties: {type: string}
        where: {type: object, additionalProperties: true, description: Columns of this table and their fixed values. Null is NULL.}
        through: {$ref: "#/components/schemas/Relation"}
        one: {type: boolean, description: At most one row is related.}
        element: {$ref: "#/components/schemas/Column"}
        columns: {type: object, additionalProperties: {$ref: "#/components/schemas/Column"}}
        relations: {type: object, additionalProperties: {$ref: "#/components/schemas/Relation"}}
    Entity:
      type: object
      required: [type, id]
      properties:
        type: *text
        id: *text
        properties:
          type: object
          additionalProperties: true
          description: >-
            Attributes, laid over the stored ones. A subject's roles and delegation, and a resource's tenant, go here too.
            Other keys of a subject that start with "usher:" are refused.
          properties:
            "usher:delegation": &delegation {$ref: "#/components/schemas/Delegation"}
    SoughtEntity: {type: object, required: [type], properties: {type: *text}}
    Action:
      type: object
      required: [name]
      properties:
        name: *text
        properties: {type: object, additionalProperties: true, description: What conditions read as params.}
    Context: {type: object, additionalProperties: true, description: What conditions read as env. Its key tenant is the tenant.}
    Evaluation:
      type: object
      properties: {subject: *entity, action: *action, resource: *entity, context: *context}
    AuthZENDecision:
      type: object
      additionalProperties: false
      required: [decision]
      properties:
        decision: *flag
        context:
          type: object
          additionalProperties: false
          properties:
            error: {type: object, additionalProperties: false, required: [status, message], properties: {status: *whole, message: *text}}
            reason: *text
    PageRequest:
      type: object
      description: >-
        To get the next page, send next_token as token and change nothing else. The limit may be left out.
        Pages are not a snapshot, but a reload skips no result that is still there.
      properties:
        token: *text
        limit: {type: integer, minimum: 0, description: "0, or more than 1000, means 1000."}
    Page:
      type: object
      additionalProperties: false
      required: [next_token, count]
      properties:
        next_token: {type: string, description: Empty on the last page.}
        count: *whole
    Subject:
      type: object
      additionalProperties: false
      properties:
        id: *text
        type: *text
        roles:
          type: array
          description: If left out, the stored roles count.
          items:
            oneOf:
              - *text
              - type: object
                additionalProperties: false
                required: [role]
                properties:
                  role: *text
                  tenant: *text
                  resource: &resourceRef {$ref: "#/components/schemas/ResourceRef"}
        attrs: *attrs
        delegation: *delegation
    ResourceRef:
      type: object
      additionalProperties: false
      required: [type, id]
      properties: {type: *text, id: *text}
    Delegation:
      type: object
      additionalProperties: false
      description: Limits the subject to a part of its rights. A key that is left out sets no limit, and an empty list covers nothing.
      properties:
        scopes: *texts
        tenant: *text
        resources: {type: array, items: *resourceRef}
        actor: *text
    Resource:
      type: object
      additionalProperties: false
      properties: {type: *text, id: *text, tenant: *text, attrs: *attrs}
    Decision:
      type: object
      additionalProperties: false
      required: [allowed, cause]
      properties: {allowed: *flag, cause: *text, policy: *text, rule: *text, reason: *text, message: *text}
    Explanation:
      type: object
      additionalProperties: false
      required: [decision, revision, roles, policies]
      properties:
        decision: {$ref: "#/components/schemas/Decision"}
        closest: *text
        revision: *text
        tenant: *text
        roles: *texts
        assignments:
          type: array
          description: The roles that are on a resource, that came through a group, or that are custom.
          items:
            type: object
            additionalProperties: false
            required: [role]
            properties: {role: *text, resource: *resourceRef, groups: *texts, base: *text, listed: *flag}
        delegation: *delegation
        policies:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [id, algorithm, targeted, rules]
            properties:
              id: *text
              name: *text
              algorithm: *text
              targeted: *flag
              opinion: *effect
              rules: {type: array, items: {$ref: "#/components/schemas/RuleTrace"}}
    RuleTrace:
      type: object
      additionalProperties: false
      required: [id, effect, role, action, resource, tenant, matched, decided]
      properties:
        id: *text
        description: *text
        effect: *effect
        priority: *whole
        disabled: *flag
        fields: *texts
        role: *flag
        action: *flag
        resource: *flag
        tenant: *flag
        condition: {$ref: "#/components/schemas/ConditionTrace"}
        matched: *flag
        decided: *flag
    ConditionTrace:
      type: object
      additionalProperties: false
      required: [op, result]
      properties:
        op: *text
        name: *text
        text: *text
        result: {type: string, enum: ["true", "false", failed]}
        values: {type: array, items: {type: object, additionalProperties: false, required: [path, value], properties: {path: *text, value: *text}}}
        error: *text
        element: {type: string, description: "On the body of any(…) or all(…), the path of the element that it is about."}
        of: {type: array, items: {$ref: "#/components/schemas/ConditionTrace"}}
