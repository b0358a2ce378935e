openapi: 3.0.3
info: {title: Invoices, version: "1"}
paths:
  /health:
    get:
      operationId: getHealth
      responses:
        "204": {description: The service is up.}
  /invoices/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}}
    get:
      operationId: getInvoice
      responses:
        "200": {$ref: "#/components/responses/OneInvoice"}
    patch:
      operationId: updateInvoice
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/InvoiceChange"}
      responses:
        "200": {$ref: "#/components/responses/OneInvoice"}
  /receipts/{receipt-number}:
    get:
      operationId: getReceipt
      parameters:
        - {name: receipt-number, in: path, required: true, schema: {type: integer}}
      responses:
        "204": {description: The receipt exists.}
components:
  responses:
    OneInvoice:
      description: The invoice.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Invoice"}
  schemas:
    Invoice:
      type: object
      required: [id, amount]
      properties:
        id: {type: string}
        amount: {type: integer}
    InvoiceChange:
      type: object
      required: [amount]
      properties:
        amount: {type: integer}
